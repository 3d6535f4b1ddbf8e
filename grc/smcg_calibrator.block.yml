id: smcg_calibrator
label: Array Calibrator
category: '[SM-CG]'
flags: [python]

parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: 4
  hide: ${ 'all' if geometry else 'none' }
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: 0.5
  hide: ${ 'all' if geometry else 'part' }
- id: geometry
  label: Array Geometry
  dtype: raw
  default: None
  hide: ${ 'none' if geometry else 'part' }
- id: reference
  label: Reference
  dtype: enum
  default: source
  options: [source, splitter]
  option_labels: [Source at an angle, Splitter]
- id: reference_angle
  label: Reference Angle (degrees)
  dtype: real
  default: 0
  hide: ${ 'none' if reference == 'source' else 'all' }
- id: at_start
  label: Measure at Start
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: load_file
  label: Load From
  dtype: file_open
  default: ''
  hide: ${ 'none' if load_file else 'part' }
- id: second_load_file
  label: Also Load From
  dtype: file_open
  default: ''
  hide: ${ 'none' if second_load_file else 'part' }
- id: save_file
  label: Save To
  dtype: file_save
  default: ''
  hide: ${ 'none' if save_file else 'part' }
- id: reference_samples
  label: Length (samples)
  dtype: int
  default: 8192
  hide: part
- id: settle_samples
  label: Wait First (samples)
  dtype: int
  default: 0
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }
- domain: message
  id: command
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }
- domain: message
  id: status
  optional: true

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'The ports are still those of an Array Geometry, so name one or change Elements' and (geometry or 'smcg' not in globals() or smcg.blocks._forms.ports(globals()) == num_elements) }
- ${ 'Array Geometry must be the id of such a block' and (geometry is None or geometry.num_elements > 0) }
- ${ 'Elements must be 2 to 64' and (geometry or 2 <= num_elements <= 64) }
- ${ 'Spacing must be 0.001 to 1000' and (geometry or 0.001 <= spacing <= 1000) }
- ${ 'Reference Angle must be -360 to 360' and (reference == 'splitter' or -360 <= reference_angle <= 360) }
- ${ 'Length must be 64 to 1048576' and 64 <= reference_samples <= 2**20 }
- ${ 'Wait First must be 0 to 1e9' and 0 <= settle_samples <= 1e9 }

templates:
  imports: import smcg.blocks
  make: |-
    smcg.blocks.calibrator(
    % if str(geometry).strip() in ('', 'None'):
        num_elements=${num_elements},
        spacing=${spacing},
    % else:
        geometry=${geometry},
    % endif
        reference_angle=${reference_angle if reference == 'source' else None},
        at_start=${at_start or False},
        reference_samples=${reference_samples},
        settle_samples=${settle_samples},
        load_file=[${load_file}, ${second_load_file}],
        save_file=${save_file},
    )
  callbacks:
  - try_configure(${reference_angle if reference == 'source' else None})

documentation: |-
  Measures each channel's gain, phase and delay from a reference and removes them. Put it before the beamformer.

  The reference is one source at a known angle, or one signal fed to all channels through a splitter. It must be 10 dB or more above everything else, and not at 0 Hz. Only a noise-like one shows delays. If it is refused, the console says why and the previous calibration stays. It waits while a KrakenSDR's tags say that the data is not valid.

  Elements, Spacing: a uniform line of 2 to 64 antennas. For any other array, put the id of an Array Geometry block in Array Geometry.
  Measure at Start: otherwise send calibrate to the command port, as a QT GUI Msg Push Button with that Message Property Name does.
  Load From, Also Load From: a file that this block saved, or gr-doa's phase or antenna file. Both apply.
  Save To: each good measurement is written here. It may be the same as Load From.
  Length: 64 to 1048576 samples. Wait First: samples to let pass before measuring, 0 to 1e9.

  command takes a dict or a pair. Keys: calibrate, reference_angle, load, save.

file_format: 1
