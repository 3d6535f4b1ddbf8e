id: smcg_pilot_finder
label: Pilot Finder
category: '[SM-CG]'
flags: [python]

parameters:
- id: pilot
  label: Pilot
  dtype: complex_vector
  default: '[1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1] * 2'
  hide: part
- id: num_elements
  label: Elements
  dtype: int
  default: 4
- id: interval
  label: Interval (samples)
  dtype: int
  default: 1000000
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }

outputs:
- domain: message
  id: command

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'Elements must be 2 to 64' and 2 <= num_elements <= 64 }
- ${ 'Pilot must be 16 to 16384 samples, and twice the elements' and max(16, 2 * num_elements) <= len(pilot) <= 16384 }
- ${ 'Interval must be 0 to 1e10' and 0 <= interval <= 1e10 }

templates:
  imports: import smcg.blocks
  make: smcg.blocks.pilot_finder(${num_elements}, ${pilot}, interval=${interval})

documentation: |-
  Finds whoever sends a known sequence, such as a preamble, and has the SM-CG Beamformer listen to that source. It needs no angle, calibration or timing, so it works in any room. Connect the same streams as to the beamformer, and command to the beamformer's.

  Pilot: the known samples, at the stream's rate. 128 are found under a far stronger jammer, up to 0.002 cycles a sample off tune.
  Interval: from one search to the next, once the sender has been found. Until then it searches all the time.

file_format: 1
