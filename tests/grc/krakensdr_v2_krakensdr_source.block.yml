# For tests only: the ids that the KrakenSDR v2 module documents, so that grcc can compile the example without it.
id: krakensdr_v2_krakensdr_source
label: KrakenSDR Source
category: '[Test]'

parameters:
- {id: ip_addr, label: IP Address, dtype: string, default: 127.0.0.1}
- {id: data_port, label: Data Port, dtype: int, default: 8091, hide: part}
- {id: ctrl_port, label: Control Port, dtype: int, default: 8092, hide: part}
- {id: num_channels, label: Channels, dtype: int, default: 5}
- {id: freq, label: Frequency (MHz), dtype: float, default: 100}
- {id: gain, label: Gain (dB), dtype: float, default: 40.2}
- {id: coherent_only, label: Coherent Only, dtype: bool, default: 'True'}
- {id: dc_correction, label: DC Correction, dtype: bool, default: 'True'}
- {id: debug, label: Debug, dtype: bool, default: 'False', hide: part}

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ num_channels }

templates:
  imports: from gnuradio import krakensdr_v2
  make: >-
    krakensdr_v2.krakensdr_source(${ip_addr}, ${data_port}, ${ctrl_port}, ${num_channels}, ${freq}, ${gain},
    ${coherent_only}, ${dc_correction}, ${debug})
  callbacks:
  - set_freq(${freq})
  - set_gain(${gain})

file_format: 1
