"""From separations to lists of sources, with their angles and frequencies."""
