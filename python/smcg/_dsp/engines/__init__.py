"""SM-CG, in the paper's form and in the default one."""
