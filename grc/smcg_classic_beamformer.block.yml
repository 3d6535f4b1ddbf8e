id: smcg_classic_beamformer
label: Classic Beamformer
category: '[SM-CG]'
flags: [python]

parameters:
- id: algorithm
  label: Algorithm
  dtype: enum
  default: delay_and_sum
  options: [delay_and_sum, mvdr, sg, rls, sm_sg, sm_rls, sm_ap, given]
  option_labels: [Delay-and-sum, Loaded MVDR, SG (Frost), RLS, SM-SG, SM-RLS, SM-AP, Given weights]
- id: angle
  label: Angle (degrees)
  dtype: real
  default: 0
- id: threshold_snr_db
  label: Threshold (dB over noise)
  dtype: real
  default: 13
  hide: ${ 'none' if algorithm.startswith('sm_') else 'all' }
- id: loading_db
  label: Loading (dB over noise)
  dtype: real
  default: 10
  hide: ${ 'none' if algorithm == 'mvdr' else 'all' }
- id: step
  label: Step
  dtype: real
  default: 0.002
  hide: ${ 'none' if algorithm == 'sg' else 'all' }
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
- id: report_interval
  label: Report Interval (samples)
  dtype: int
  default: 100000
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }
- domain: message
  id: command
  optional: true
- domain: message
  id: weights
  optional: true
  hide: ${ algorithm != 'given' }

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: status
  optional: true

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'The ports are still those of an Array Geometry, so name one or change Elements' and (geometry or 'smcg' not in globals() or smcg.blocks._forms.ports(globals()) == num_elements) }
- ${ 'Array Geometry must be the id of such a block' and (geometry is None or geometry.num_elements > 0) }
- ${ 'Elements must be 2 to 64' and (geometry or 2 <= num_elements <= 64) }
- ${ 'Spacing must be 0.001 to 1000' and (geometry or 0.001 <= spacing <= 1000) }
- ${ 'Angle must be -360 to 360' and -360 <= angle <= 360 }
- ${ 'Threshold must be -30 to 90 dB' and -30 <= threshold_snr_db <= 90 }
- ${ 'Loading must be -60 to 100 dB' and -60 <= loading_db <= 100 }
- ${ 'Step must be 1e-9 to 1' and 1e-9 <= step <= 1 }
- ${ 'Report Interval must be 100 to 1e9' and 100 <= report_interval <= 1e9 }

templates:
  imports: import smcg.blocks
  make: |-
    smcg.blocks.classic_beamformer(
    % if str(geometry).strip() in ('', 'None'):
        num_elements=${num_elements},
        spacing=${spacing},
    % else:
        geometry=${geometry},
    % endif
        algorithm='${algorithm}',
        angle=${angle},
        threshold_snr_db=${threshold_snr_db},
        loading_db=${loading_db},
        step=${step},
        report_interval=${report_interval},
    )
  callbacks:
  - "try_configure(**{'angle': ${angle}, 'threshold_snr_db': ${threshold_snr_db}, 'loading_db': ${loading_db}, 'step': ${step}})"

documentation: |-
  A textbook beamformer, to compare the SM-CG Beamformer with. The adaptive ones measure the noise in the first 1,024 samples, so their settings suit any level. They take the angle as exact, and so cancel a strong signal on an imperfect array.

  Threshold: of the set-membership (SM) ones, over the noise in the output. The paper has 13.
  Loading: what MVDR adds to its covariance's diagonal.
  Step: of the stochastic gradient, times the input's total power.
  Given weights: applies those that come in on weights, as a complex vector or as the SM-CG Beamformer's weights port sends them.

  command takes angle, threshold_snr_db, loading_db, step and reset. A new angle starts adaptation again. status feeds the QT GUI Beam Pattern and the SINR Meter.

file_format: 1
