id: smcg_beamformer
label: SM-CG Beamformer
category: '[SM-CG]'
flags: [python]

parameters:
- id: listen
  label: Listen To
  dtype: enum
  default: angle
  options: [angle, stations, strongest, main, bursts]
  option_labels: [An angle, Every station (a whole band), Strongest source, Main antenna, Every burst (packets from anywhere)]
  hide: ${ 'part' if listen == 'angle' else 'none' }
- id: angle
  label: Angle (degrees)
  dtype: real
  default: 0
  hide: ${ 'none' if listen == 'angle' else 'all' }
- id: mode
  label: Algorithm
  dtype: enum
  default: robust
  options: [robust, paper]
  option_labels: [Separation + SM-CG, SM-CG as published]
  hide: ${ 'none' if listen == 'angle' or mode == 'paper' else 'all' }
- id: threshold
  label: Threshold
  dtype: enum
  default: automatic
  options: [automatic, snr, level, rate]
  option_labels: [Automatic, Over the noise, At a fixed level, By update rate]
  hide: ${ 'all' if listen in ('bursts', 'stations') else 'none' if listen == 'angle' and threshold == 'automatic' else 'part' }
- id: threshold_snr_db
  label: Threshold (dB over noise)
  dtype: real
  default: 13
  hide: ${ 'none' if threshold == 'snr' and listen not in ('bursts', 'stations') else 'all' }
- id: threshold_db
  label: Threshold (dB)
  dtype: raw
  default: None
  hide: ${ 'none' if threshold == 'level' and listen not in ('bursts', 'stations') else 'all' }
- id: update_rate
  label: Update Rate
  dtype: real
  default: 0.01
  hide: ${ 'none' if mode == 'robust' and threshold == 'rate' else 'all' }
- id: elevation
  label: Elevation (degrees)
  dtype: real
  default: 0
  hide: ${ 'all' if listen != 'angle' else 'none' if elevation else 'part' }
- id: keep_db
  label: Keep If Louder By (dB)
  dtype: raw
  default: None
  hide: ${ 'all' if listen != 'main' else 'part' if keep_db is None else 'none' }
- id: station_width
  label: Widest Station (Hz)
  dtype: real
  default: 0
  hide: ${ 'all' if listen != 'stations' else 'none' if station_width else 'part' }
- id: follow
  label: Follow
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if listen != 'angle' or mode == 'paper' else 'none' if follow else 'part' }
- id: num_elements
  label: Elements
  dtype: int
  default: 4
  hide: ${ 'all' if geometry else 'none' }
- id: spacing
  label: Spacing (wavelengths)
  dtype: real
  default: 0.5
  hide: ${ 'all' if geometry or listen != 'angle' else 'part' }
- id: geometry
  label: Array Geometry
  dtype: raw
  default: None
  hide: ${ 'none' if geometry else 'part' if listen == 'angle' else 'all' }
- id: null_angles
  label: Null Angles
  dtype: real_vector
  default: '[]'
  hide: ${ 'all' if mode == 'paper' or listen != 'angle' else 'none' if len(null_angles) else 'part' }
- id: protected_angles
  label: Protected Angles
  dtype: real_vector
  default: '[]'
  hide: ${ 'all' if mode == 'paper' or listen != 'angle' else 'none' if len(protected_angles) else 'part' }
- id: subbands
  label: Subbands
  dtype: int
  default: 1
  hide: ${ 'all' if mode == 'paper' or listen == 'stations' and subbands == 1 else 'part' if subbands == 1 else 'none' }
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: 0
  hide: ${ 'all' if mode == 'paper' or listen == 'bursts' else 'none' if sample_rate or listen == 'stations' else 'part' }
- id: frequency
  label: Centre Frequency (Hz)
  dtype: real
  default: 0
  hide: ${ 'none' if listen == 'stations' else 'all' if mode == 'paper' or subbands == 1 or listen != 'angle' else 'none' if frequency else 'part' }
- id: freeze
  label: Freeze
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if freeze else 'part' }

- id: memory
  label: Memory (updates)
  category: Adaptation
  dtype: real
  default: 4000
  hide: ${ 'part' if mode == 'robust' and listen not in ('bursts', 'stations') else 'all' }
- id: trust
  label: Trust
  category: Adaptation
  dtype: real
  default: 0.5
  hide: ${ 'part' if mode == 'robust' and listen == 'angle' else 'all' }
- id: alpha
  label: Bound Scale (alpha)
  category: Adaptation
  dtype: real
  default: 21
  hide: ${ 'part' if mode == 'paper' else 'all' }
- id: beta
  label: Bound Smoothing (beta)
  category: Adaptation
  dtype: real
  default: 0.9
  hide: ${ 'part' if mode == 'paper' else 'all' }
- id: eta
  label: Step Shortening (eta)
  category: Adaptation
  dtype: real
  default: 0.5
  hide: ${ 'part' if mode == 'paper' else 'all' }
- id: noise_power
  label: Noise Power
  category: Adaptation
  dtype: raw
  default: None
  hide: ${ 'part' if mode == 'paper' else 'all' }
- id: lambda_min
  label: Least lambda_1
  category: Adaptation
  dtype: real
  default: 0.1
  hide: ${ 'part' if mode == 'paper' else 'all' }
- id: lambda_max
  label: Greatest lambda_1
  category: Adaptation
  dtype: real
  default: 0.999
  hide: ${ 'part' if mode == 'paper' else 'all' }
- id: gamma
  label: Look Gain (gamma)
  category: Adaptation
  dtype: complex
  default: 1
  hide: part
- id: report_interval
  label: Report Interval (samples)
  category: Adaptation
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

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: weights
  optional: true
- domain: message
  id: status
  optional: true

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'The ports are still those of an Array Geometry, so name one or change Elements' and (geometry or 'smcg' not in globals() or smcg.blocks._forms.ports(globals()) == num_elements) }
- ${ 'Array Geometry must be the id of such a block' and (geometry is None or geometry.num_elements > 0) }
- ${ 'Elements must be 2 to 64' and (geometry or 2 <= num_elements <= 64) }
- ${ 'Spacing must be 0.001 to 1000' and (geometry or 0.001 <= spacing <= 1000) }
- ${ 'SM-CG as published needs an angle' and (listen == 'angle' or mode == 'robust') }
- ${ 'Every burst takes no subbands, as a burst is too short to learn them' and (listen != 'bursts' or subbands == 1) }
- ${ 'Every station takes no subbands, as it has its own' and (listen != 'stations' or subbands == 1) }
- ${ 'Every station needs a Sample Rate of 4e3 to 20e6' and (listen != 'stations' or 4e3 <= sample_rate <= 20e6) }
- ${ 'Every station takes at most 16 elements' and (listen != 'stations' or (geometry.num_elements if geometry else num_elements) <= 16) }
- ${ 'Widest Station must be 0, or 1000 to the Sample Rate' and (listen != 'stations' or station_width == 0 or 1000 <= station_width <= sample_rate) }
- ${ 'Elevation must be -90 to 90' and -90 <= elevation <= 90 }
- ${ 'Angle must be -360 to 360' and -360 <= angle <= 360 }
- ${ 'Null and Protected Angles must be -360 to 360' and (mode == 'paper' or all(-360 <= t <= 360 for t in [*null_angles, *protected_angles])) }
- ${ 'Null and Protected Angles must be fewer than the elements' and (mode == 'paper' or listen != 'angle' or len(null_angles) + len(protected_angles) < (geometry.num_elements if geometry else num_elements)) }
- ${ 'Subbands must be 1 to 4096' and 1 <= subbands <= 4096 }
- ${ 'Update Rate must be 0.0001 to 1' and (mode == 'paper' or threshold != 'rate' or 0.0001 <= update_rate <= 1) }
- ${ 'Threshold must be None, or -200 to 200 dB' and (threshold != 'level' or threshold_db is None or -200 <= threshold_db <= 200) }
- ${ 'Threshold must be -30 to 90 dB over the noise' and (threshold != 'snr' or -30 <= threshold_snr_db <= 90) }
- ${ 'Memory must be 100 to 1e7' and (mode == 'paper' or 100 <= memory <= 1e7) }
- ${ 'Trust must be 0.1 to 1' and (mode == 'paper' or 0.1 <= trust <= 1) }
- ${ 'Keep If Louder By must be None, or -200 to 200' and (keep_db is None or -200 <= keep_db <= 200) }
- ${ 'alpha must be 1 to 1e9' and (mode == 'robust' or 1 <= alpha <= 1e9) }
- ${ 'beta must be 0 to 1' and (mode == 'robust' or 0 <= beta <= 1) }
- ${ 'eta must be 0 to 0.5' and (mode == 'robust' or 0 <= eta <= 0.5) }
- ${ 'Noise Power must be None, or 1e-30 to 1e30' and (mode == 'robust' or noise_power is None or 1e-30 <= noise_power <= 1e30) }
- ${ 'lambda_1 must be 0 to 1, the least first' and (mode == 'robust' or 0 <= lambda_min <= lambda_max and 1e-6 <= lambda_max <= 1) }
- ${ 'Look Gain must be 1e-6 to 1e6' and 1e-6 <= abs(gamma) <= 1e6 }
- ${ 'Report Interval must be 100 to 1e9' and 100 <= report_interval <= 1e9 }

templates:
  imports: import smcg.blocks
  make: |-
    smcg.blocks.beamformer(
    % if str(geometry).strip() in ('', 'None'):
        num_elements=${num_elements},
        spacing=${spacing},
    % else:
        geometry=${geometry},
    % endif
    % if listen != 'angle':
        listen='${listen}',
    % else:
        angle=${angle},
        elevation=${elevation},
    % endif
    % if listen == 'angle' and mode == 'robust':
        follow=${follow or False},
        null_angles=${null_angles or []},
        protected_angles=${protected_angles or []},
    % endif
    % if mode == 'paper':
        mode='paper',
        alpha=${alpha},
        beta=${beta},
        eta=${eta},
        noise_power=${noise_power or None},
        lambda_min=${lambda_min},
        lambda_max=${lambda_max},
    % elif listen == 'stations':
        sample_rate=${sample_rate},
        frequency=(${frequency}) or None,
        station_width=(${station_width}) or None,
    % elif listen != 'bursts':
        update_rate=${update_rate if threshold == 'rate' else None},
        memory=${memory},
        trust=${trust},
        keep_db=${keep_db or None},
        subbands=${subbands},
        sample_rate=(${sample_rate}) or None,
        frequency=(${frequency}) or None,
    % endif
    % if listen not in ('bursts', 'stations'):
        threshold_db=${(threshold_db or None) if threshold == 'level' else None},
        threshold_snr_db=${threshold_snr_db if threshold == 'snr' else None},
    % endif
        gamma=${gamma},
        freeze=${freeze or False},
        report_interval=${report_interval},
    )
  # The keywords are quoted because GRC would rewrite a bare one that shares its name with a variable.
  callbacks:
  - |-
    try_configure(**{\
    % if listen == 'angle':
    'angle': ${angle}, 'elevation': ${elevation}\
    % if mode == 'robust':
    , 'null_angles': ${null_angles or []}, 'protected_angles': ${protected_angles or []}\
    % endif
    % endif
    })
  - "try_configure(**{'follow': ${(follow or False) if listen == 'angle' and mode == 'robust' else False}})"
  - |-
    try_configure(**{\
    % if mode == 'paper':
    'alpha': ${alpha}, 'beta': ${beta}, 'eta': ${eta}, 'noise_power': ${noise_power or None}, \
    'lambda_min': ${lambda_min}, 'lambda_max': ${lambda_max}\
    % elif listen == 'stations':
    'station_width': (${station_width}) or None\
    % elif listen != 'bursts':
    'update_rate': ${update_rate if threshold == 'rate' else None}, \
    'memory': ${memory}, 'trust': ${trust}, \
    'keep_db': ${keep_db or None}\
    % endif
    % if listen not in ('bursts', 'stations'):
    , 'threshold_db': ${(threshold_db or None) if threshold == 'level' else None}\
    , 'threshold_snr_db': ${threshold_snr_db if threshold == 'snr' else None}\
    % endif
    })
  - "try_configure(**{'sample_rate': (${sample_rate}) or None, 'frequency': (${frequency}) or None})"
  - "try_configure(**{'freeze': ${freeze or False}})"

documentation: |-
  Listens in one direction and nulls everything else. Connect one coherent stream for each antenna, in order, and set the angle. Nothing else needs setting.

  Algorithm: Separation + SM-CG finds the weights by blind separation while the scene is still, and tracks them by SM-CG when it moves. The beam pattern's caption says which is at work. SM-CG as published is Table 1 of Wang and de Lamare, for study.
  Threshold: only an output above it is learned from. Leave it Automatic, or give it in dB over the noise in the output, which suits any radio's level; the paper has 13. A fixed level is 20 log10 |y|, and None there is automatic. An update rate, 0.0001 to 1, sets how often a still scene is checked.
  Indoors, reflections make a station unlike its angle. The source that matches best is kept, but a jammer may match better. A Pilot Finder, or a click on the station's mark in the beam pattern, cures that.

  Listen To: an angle; every station of a whole band, each with its own weights, with local noise nulled and the output up to 0.15 s late; the strongest source, with the others nulled; the main antenna (input 0), less what the others hear about as well or better; or every burst, from wherever it comes, with what is always on nulled and the output 1,024 samples late. Only an angle needs a geometry and a calibration.
  Centre Frequency, Widest Station: with Every station, which also needs the Sample Rate. Only what is wider than a station is nulled. With a Widest Station of 0, the frequency says how wide that is, and the radio's rx_freq tag gives the frequency. With neither, nothing is nulled.
  Keep If Louder By: with Main antenna, None decides for itself what is the station. A number keeps whatever input 0 hears so many dB louder than every other input; 200 cancels all that the others hear.
  Follow: move the look direction with the source that it holds.
  Angle: degrees from broadside, positive towards the last antenna. An Array Geometry can choose another convention.
  Elevation: degrees above the horizon.
  Elements, Spacing: a uniform line of 2 to 64 antennas. For any other array, put the id of an Array Geometry block in Array Geometry.
  Null Angles, Protected Angles: lists of directions, in degrees, held at zero gain and at the look direction's gain. Together at most one fewer than the elements.
  Subbands: 1 is one weight a channel. Try 128 for echoes, unequal channels, or more jammers than antennas. The output is then 896 samples late. With Sample Rate and Centre Frequency (0 is unknown), each band has its own steering.
  Freeze: hold the weights.

  Separation + SM-CG
  Memory: how many updates are remembered at most, 100 to 1e7.
  Trust: 0.1 to 1. Up to 0.5, the source that best matches the angle is kept unless it is clearly from outside the beam. Raise it to null a lone jammer inside the beam: on a line of 4, 0.9 keeps only what is within 5 degrees.

  SM-CG as published
  alpha 1 to 1e9; beta 0 to 1; eta 0 to 0.5; lambda_1 0 to 1. Noise Power is per element, in squared input units; None estimates it.

  Look Gain: the complex gain held in the look direction.
  Report Interval: samples between messages on weights and status, 100 to 1e9.

  command takes a dict or a pair. Keys: angle, elevation, source, null_angles, protected_angles, update_rate, threshold_snr_db, threshold_db, memory, trust, keep_db, station_width, follow, freeze, reset.
  status feeds the QT GUI Beam Pattern.

file_format: 1
