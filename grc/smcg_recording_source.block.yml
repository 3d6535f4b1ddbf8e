id: smcg_recording_source
label: Recording Source
category: '[SM-CG]'
flags: [python]

parameters:
- id: path
  label: Recording
  dtype: file_open
- id: num_elements
  label: Elements
  dtype: int
  default: 4
- id: sample_format
  label: Raw Format
  dtype: string
  hide: ${ 'none' if sample_format else 'part' }
- id: repeat
  label: Repeat
  dtype: bool
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }

asserts:
- ${ 'Elements must be 2 to 64' and 2 <= num_elements <= 64 }

templates:
  imports: import smcg.blocks
  make: smcg.blocks.recording_source(${path}, ${num_elements}, sample_format=${sample_format}, repeat=${repeat or False})

documentation: |-
  Plays any recording that the smcg command reads, with one stream for each antenna: SigMF, WAV, KrakenSDR frames, Linrad, NumPy or raw files. It runs as fast as it can, so put a Stream Throttle on one stream.

  Recording: a file, a SigMF folder, or a pattern such as ch*.cf32.
  Elements: how many antennas it holds. If that is wrong, the error says how many there are.
  Raw Format: for raw files whose names do not give it, such as cu8 or cs16.

file_format: 1
