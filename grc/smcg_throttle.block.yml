id: smcg_throttle
label: Stream Throttle
category: '[SM-CG]'
flags: [throttle, python]

parameters:
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 'Sample Rate must be above 0' and sample_rate > 0 }

templates:
  imports: from gnuradio import blocks
  # In small calls, or the beamformer's large buffers would make the stream come in lumps.
  make: |-
    blocks.throttle(gr.sizeof_gr_complex, ${sample_rate}, True)
    self.${id}.set_max_noutput_items(max(int((${sample_rate}) / 50), 1))
  callbacks:
  - set_sample_rate(${sample_rate})

documentation: |-
  GNU Radio's throttle, for one stream of a simulated or recorded array; that paces them all. It passes 20 ms at a time.

  It opens without a warning in every GNU Radio 3.10, whose own two Throttle blocks are each missing or deprecated in some.

file_format: 1
