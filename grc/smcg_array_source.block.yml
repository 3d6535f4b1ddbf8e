id: smcg_array_source
label: Simulated Array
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
- id: angles
  label: Angles (degrees)
  dtype: real_vector
  default: '[0, 40]'
- id: powers_db
  label: Powers (dB)
  dtype: real_vector
  default: '[10, 30]'
- id: waveforms
  label: Waveforms
  dtype: raw
  default: "['qpsk', 'noise']"
- id: bursts
  label: Bursts
  dtype: raw
  default: None
  hide: ${ 'none' if bursts else 'part' }
- id: moves
  label: Moves
  dtype: raw
  default: None
  hide: ${ 'none' if moves else 'part' }
- id: echoes
  label: Echoes
  dtype: raw
  default: None
  hide: ${ 'none' if echoes else 'part' }
- id: fadings
  label: Fading
  dtype: raw
  default: None
  hide: ${ 'none' if fadings else 'part' }
- id: offsets
  label: Frequency Offsets
  dtype: raw
  default: '0'
  hide: ${ 'none' if offsets else 'part' }
- id: noise_db
  label: Noise (dB)
  dtype: real
  default: 0
- id: gain_error_db
  label: Gain Error (dB rms)
  dtype: real
  default: 0
  hide: ${ 'none' if gain_error_db else 'part' }
- id: phase_error_deg
  label: Phase Error (deg rms)
  dtype: real
  default: 0
  hide: ${ 'none' if phase_error_deg else 'part' }
- id: channel_delays
  label: Channel Delays (samples)
  dtype: raw
  default: None
  hide: ${ 'none' if channel_delays else 'part' }
- id: filter_error
  label: Filter Error (rms)
  dtype: real
  default: 0
  hide: ${ 'none' if filter_error else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: 0
  hide: part
- id: wanted_output
  label: Wanted Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }
- label: wanted
  domain: stream
  dtype: complex
  hide: ${ not wanted_output }

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'The ports are still those of an Array Geometry, so name one or change Elements' and (geometry or 'smcg' not in globals() or smcg.blocks._forms.ports(globals()) == num_elements) }
- ${ 'Array Geometry must be the id of such a block' and (geometry is None or geometry.num_elements > 0) }
- ${ 'Elements must be 2 to 64' and (geometry or 2 <= num_elements <= 64) }
- ${ 'Spacing must be 0.001 to 1000' and (geometry or 0.001 <= spacing <= 1000) }
- ${ 'A measured steering vector cannot be simulated' and (geometry is None or geometry.has_angles) }
- ${ 'Angles must be -360 to 360, and at most 256' and len(angles) <= 256 and all(-360 <= t <= 360 for t in angles) }
- ${ 'Powers must be -200 to 200, one for all or for each angle' and len(powers_db) in (1, len(angles)) and all(-200 <= p <= 200 for p in powers_db) }
- ${ 'Waveforms must be one for all, or for each angle' and (isinstance(waveforms, str) or len(waveforms) in (1, len(angles))) }
- ${ 'Waveforms are bpsk, qpsk, tone, noise, am and fm' and set([waveforms] if isinstance(waveforms, str) else waveforms) <= set(['bpsk', 'qpsk', 'tone', 'noise', 'am', 'fm']) }
- ${ 'Noise must be -200 to 200 dB' and -200 <= noise_db <= 200 }
- ${ 'Gain Error must be 0 to 20 dB' and 0 <= gain_error_db <= 20 }
- ${ 'Phase Error must be 0 to 360' and 0 <= phase_error_deg <= 360 }
- ${ 'Filter Error must be 0 to 1' and 0 <= filter_error <= 1 }
- ${ 'Seed must be 0 to 4294967295' and 0 <= seed < 2**32 }

templates:
  imports: import smcg.blocks
  make: |-
    smcg.blocks.array_source(
    % if str(geometry).strip() in ('', 'None'):
        num_elements=${num_elements},
        spacing=${spacing},
    % else:
        geometry=${geometry},
    % endif
        angles=${angles or []},
        powers_db=${powers_db or []},
        waveforms=${waveforms},
        bursts=${bursts or None},
        moves=${moves or None},
        echoes=${echoes or None},
        fadings=${fadings or None},
        offsets=${offsets or 0},
        channel_delays=${channel_delays or None} or (),
        filter_error=${filter_error},
        noise_db=${noise_db},
        seed=${seed},
        gain_error_db=${gain_error_db},
        phase_error_deg=${phase_error_deg},
        wanted_output=${wanted_output or False},
    )
  callbacks:
  - "try_configure(**{'angles': ${angles or []}, 'powers_db': ${powers_db or []}, 'waveforms': ${waveforms}, 'bursts': ${bursts or None}, 'moves': ${moves or None}, 'echoes': ${echoes or None}, 'fadings': ${fadings or None}, 'offsets': ${offsets or 0}, 'noise_db': ${noise_db}})"

documentation: |-
  What an antenna array receives from emitters in white noise, one stream an element. Put a Stream Throttle on one output to pace them all.

  Elements, Spacing: a uniform line of 2 to 64 antennas. For any other array, put the id of an Array Geometry block in Array Geometry.
  Angles: one for each emitter, in degrees.
  Powers, Noise: at each element, -200 to 200 dB; 0 dB is a mean square of 1.
  Waveforms: 'bpsk', 'qpsk' (one sample a symbol), 'tone', 'noise', or 'am' or 'fm', which are narrow and carry a tune at 48 kS/s.
  Bursts: None, or (samples on, period). Moves: None, or (angle, samples): there in so many samples, then back.
  Fading: None, or (Doppler spread, direct share). The spread is in hertz over the sample rate, up to 0.01. The share of the power that does not fade is from 0 (Rayleigh) to 1. Each antenna fades on its own.
  Frequency Offsets: in hertz over the sample rate, -0.5 to 0.5.
  Powers, Waveforms, Bursts, Moves, Fading and Frequency Offsets take one value for each emitter, or one for all.
  Echoes: for each emitter, None or a list of (angle, dB over the direct path, samples late).
  Channel Delays: None, or how many samples late each channel is; fractions too. Filter Error: how much the channels' filters differ, 0 to 1.
  Gain Error (0 to 20 dB), Phase Error (0 to 360 degrees): each channel gets a fixed random error of this spread.
  Wanted Output: adds the first emitter's clean waveform, to measure against.

  The emitters and the noise can change while it runs.

file_format: 1
