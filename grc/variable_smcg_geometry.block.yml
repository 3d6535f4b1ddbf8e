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
  hide: ${ 'part' if shape == 'ula' else 'all' }
- id: radius
  label: Radius
  dtype: real
  default: 0.3
  hide: ${ 'part' if shape == 'uca' else 'all' }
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
# The canvas would show 0.16 as "160m", so the size is in this label instead.
- id: unit
  label: ${ 'Sizes In' + (' (%s %s)' % (('spacing', spacing) if shape == 'ula' else ('radius', radius)) if shape in ('ula', 'uca') else '') }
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

value: ${ smcg.blocks._forms.geometry(locals()) }

templates:
  imports: import smcg.blocks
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
  Describes an antenna array once. Put this block's id in the Array Geometry field of the other SM-CG blocks. With sizes in metres, the steering follows the radio's rx_freq tags.

  Uniform line: 2 to 64 elements, Spacing apart. Angles are from broadside, positive towards the last element, unless another convention is chosen.
  Uniform circle: element 0 is at 0 degrees, and angles run anticlockwise, seen from above.
  Positions: a list of (x, y). Angles run anticlockwise from the x axis.
  Measured steering vector: the beamformer looks along it, whatever its angle.

  Sizes are in wavelengths, or in metres with the frequency of the signal (not of the tuner). Neighbours about half a wavelength apart or more can give grating lobes, and then the console shows a warning.

file_format: 1
