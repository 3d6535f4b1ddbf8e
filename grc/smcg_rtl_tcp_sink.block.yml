id: smcg_rtl_tcp_sink
label: RTL-TCP Server
category: '[SM-CG]'
flags: [python]

parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: frequency
  label: Centre Frequency (Hz)
  dtype: real
  default: 100e6
- id: port
  label: Port
  dtype: int
  default: 1235
- id: host
  label: Host
  dtype: string
  default: 127.0.0.1
  hide: ${ 'part' if host == '127.0.0.1' else 'none' }
- id: raw
  label: Format
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [rtl_tcp, Raw complex64]
  hide: ${ 'none' if raw else 'part' }

inputs:
- domain: stream
  dtype: complex

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'Sample Rate must be 8e3 to 1e8' and 8e3 <= sample_rate <= 1e8 }
- ${ 'Centre Frequency must be above 0' and frequency > 0 }
- ${ 'Port must be 0 to 65535' and 0 <= port <= 65535 }

templates:
  imports: import smcg.blocks
  make: smcg.blocks.rtl_tcp_sink(${sample_rate}, ${frequency}, port=${port}, host=${host}, raw=${raw or False})
  callbacks:
  - set_frequency(${frequency})

documentation: |-
  Serves a stream to SDR++, GQRX, SDR# or rtl_433, as if it came from an RTL dongle. Each of up to 8 clients gets the frequency and the rate that it asks for. It never holds the flowgraph up, so a file or a simulation needs a throttle.

  Centre Frequency: the stream's. An rx_freq tag changes it.
  Host: 127.0.0.1 serves this computer only. 0.0.0.0 lets in anyone who can reach it, with no password.
  Format: Raw complex64 has no header, and the stream's full depth.

file_format: 1
