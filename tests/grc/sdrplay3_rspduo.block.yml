# For tests only: the ids and choices of gr-sdrplay3's block that the example uses, so that grcc can compile it.
id: sdrplay3_rspduo
label: RSPduo
category: '[Test]'
flags: [throttle]

parameters:
- {id: rspduo_mode, label: Mode, dtype: enum, options: [Single Tuner, Dual Tuner (diversity reception)]}
- {id: sample_rate_non_single_tuner, label: Sample Rate, dtype: enum, options: [samp_rate, '2000e3']}
- {id: center_freq, label: Frequency, dtype: real, default: 0}
- {id: if_gRdB0, label: Attenuation 0, dtype: real, default: 40}
- {id: if_gRdB1, label: Attenuation 1, dtype: real, default: 40}

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ 1 if rspduo_mode == 'Single Tuner' else 2 }

templates:
  imports: from gnuradio import sdrplay3
  make: sdrplay3.rspduo('', rspduo_mode='${rspduo_mode}')

file_format: 1
