id: variable_smcg_geometry
label: Array Geometry
category: '[SM-CG]'
flags: [show_id, python]

parameters:
- id: shape
  label: Shape
  dtype: enum
  default: ula
  options: [ula, uca, planar, measured]
  option_labels: [Uniform line, Uniform circle, Positions in a plane, Measured steering vector]
- id: num_elements
  label: Elements
  dtype: int
  default: 4
  hide: ${ 'none' if shape in ('ula', 'uca') else 'all' }
- id: spacing
  label: Spacing
  dtype: real
  default: 0.5
  hide: ${ 'none' if shape == 'ula' else 'all' }
- id: radius
  label: Radius
  dtype: real
  default: 0.35
  hide: ${ 'none' if shape == 'uca' else 'all' }
- id: positions
  label: Positions
  dtype: raw
  default: '[(0, 0), (0.4, 0), (0, 0.4), (0.4, 0.4)]'
  hide: ${ 'none' if shape == 'planar' else 'all' }
- id: steering
  label: Steering Vector
  dtype: complex_vector
  default: '[1, 1j, -1, -1j]'
  hide: ${ 'none' if shape == 'measured' else 'all' }
- id: unit
  label: Sizes In
  dtype: enum
  default: wavelengths
  options: [wavelengths, metres]
  option_labels: [Wavelengths, Metres]
  hide: ${ 'all' if shape == 'measured' else 'none' }
- id: frequency
  label: Signal Frequency (Hz)
  dtype: real
  default: 433.92e6
  hide: ${ 'none' if unit == 'metres' and shape != 'measured' else 'all' }
- id: convention
  label: Angle Convention
  dtype: enum
  default: broadside
  options: [broadside, endfire, paper, mirrored]
  option_labels: [From broadside, 'From endfire (pyargus, gr-doa)', From endfire (the paper), Mirrored (gr-krakensdr v1)]
  hide: ${ 'all' if shape != 'ula' else 'part' if convention == 'broadside' else 'none' }
- id: numbering
  label: Numbering
  dtype: enum
  default: clockwise
  options: [clockwise, anticlockwise]
  option_labels: [Clockwise (KrakenSDR), Anticlockwise (pyargus)]
  hide: ${ 'none' if shape == 'uca' else 'all' }

value: >-
  ${ smcg.Geometry.measured(steering) if shape == 'measured'
  else smcg.Geometry.planar(positions, frequency=frequency if unit == 'metres' else None) if shape == 'planar'
  else smcg.Geometry.uca(num_elements, radius, frequency=frequency if unit == 'metres' else None, clockwise=numbering == 'clockwise') if shape == 'uca'
  else smcg.Geometry.ula(num_elements, spacing, frequency=frequency if unit == 'metres' else None, convention=str(convention)) }

asserts:
- ${ shape not in ('ula', 'uca') or 2 <= num_elements <= 64 }
- ${ shape == 'measured' or unit == 'wavelengths' or 1e3 <= frequency <= 1e12 }
- ${ shape != 'ula' or 0.001 <= spacing * (frequency / 299792458 if unit == 'metres' else 1) <= 1000 }
- ${ shape != 'uca' or 0.001 <= radius * (frequency / 299792458 if unit == 'metres' else 1) <= 1000 }
- ${ shape != 'planar' or (2 <= len(positions) <= 64 and all(len(xy) == 2 for xy in positions)) }
- ${ shape != 'measured' or (2 <= len(steering) <= 64 and any(steering)) }

templates:
  imports: import smcg
  var_make: |-
    <% scale = 'frequency=%s' % (frequency if unit == 'metres' else None) %>\
    self.${id} = ${id} = smcg.Geometry.\
    % if shape == 'ula':
    ula(${num_elements}, ${spacing}, ${scale}, convention='${convention}')
    % elif shape == 'uca':
    uca(${num_elements}, ${radius}, ${scale}, clockwise=${numbering == 'clockwise'})
    % elif shape == 'planar':
    planar(${positions}, ${scale})
    % else:
    measured(${steering})
    % endif

documentation: |-
  Describes an antenna array once. Put this block's id in the Array Geometry field of the other SM-CG blocks. It is read when the flowgraph starts.

  Uniform line: 2 to 64 elements, Spacing apart. Angles are from broadside, positive towards the last element, unless another convention is chosen.
  Uniform circle: element 0 is at 0 degrees, and angles run anticlockwise, seen from above.
  Positions: a list of (x, y). Angles run anticlockwise from the x axis.
  Measured steering vector: the beamformer looks along it, whatever its angle.

  Sizes are in wavelengths, or in metres with the frequency of the signal (not of the tuner). Neighbours more than half a wavelength apart can give grating lobes, and then the console shows a warning.

file_format: 1
