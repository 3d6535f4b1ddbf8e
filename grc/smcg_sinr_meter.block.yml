id: smcg_sinr_meter
label: SINR Meter
category: '[SM-CG]'
flags: [python]

parameters:
- id: streams
  label: Streams
  dtype: int
  default: 1
  hide: part
- id: window
  label: Window (samples)
  dtype: int
  default: 1000
- id: delay
  label: Delay (samples)
  dtype: int
  default: 0
  hide: ${ 'none' if delay else 'part' }
- id: update_rates
  label: Update Rates
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: clean
  domain: stream
  dtype: complex
- label: in
  domain: stream
  dtype: complex
  multiplicity: ${ streams }
- domain: message
  id: status
  multiplicity: ${ streams }
  optional: true
  hide: ${ not update_rates }

outputs:
- label: sinr
  domain: stream
  dtype: float
  multiplicity: ${ streams }
- label: rate
  domain: stream
  dtype: float
  multiplicity: ${ streams }
  hide: ${ not update_rates }

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'Streams must be 1 to 16' and 1 <= streams <= 16 }
- ${ 'Window must be 16 to 1e6' and 16 <= window <= 1e6 }
- ${ 'Delay must be 0 to 1e7' and 0 <= delay <= 1e7 }

templates:
  imports: import smcg.blocks
  make: smcg.blocks.sinr_meter(${streams}, ${window}, delay=${delay}, update_rates=${update_rates or False})

documentation: |-
  Measures each stream against the clean waveform that should be in it, and gives its SINR in dB once a window. The Simulated Array has such a waveform as its Wanted Output. Any fixed gain and phase are allowed for.

  Delay: by which the streams are late, as with subbands.
  Update Rates: adds an output for each stream, with the percentage of updates from that beamformer's status.

file_format: 1
