id: smcg_receiver
label: QT GUI Array Receiver
category: '[SM-CG]'
flags: [python, need_qt_gui]

parameters:
- id: source
  label: Source
  dtype: enum
  default: radio
  options: [radio, recording]
  option_labels: [A radio, A recording]
  hide: part
- id: path
  label: Recording
  dtype: file_open
  hide: ${ 'none' if source == 'recording' else 'all' }
- id: num_elements
  label: Elements
  dtype: int
  default: 4
  hide: ${ 'all' if geometry or source == 'recording' else 'none' }
- id: geometry
  label: Array Geometry
  dtype: raw
  default: None
  hide: ${ 'none' if geometry else 'part' }
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: frequency
  label: Centre Frequency (Hz)
  dtype: real
  default: 0
- id: offset
  label: Station's Offset (Hz)
  dtype: real
  default: 0
- id: channel_rate
  label: Channel Rate (Hz)
  dtype: real
  default: 48000
- id: listen
  label: Listen To
  dtype: enum
  default: stations
  options: [stations, strongest, angle, main, bursts]
  option_labels: [Every station, Strongest source, An angle, Main antenna, Every burst]
- id: angle
  label: Angle (degrees)
  dtype: real
  default: 0
  hide: ${ 'none' if listen == 'angle' else 'part' }
- id: demodulate
  label: Sound
  dtype: string
  default: fm
  options: [am, sam, fm, wfm, usb, lsb, cw, none]
  option_labels: [AM, Synchronous AM, FM, Broadcast FM, USB, LSB, Morse, No sound]
- id: calibration_file
  label: Calibration File
  dtype: file_save
  hide: ${ 'none' if calibration_file else 'part' }
- id: folder
  label: Record Into
  dtype: string
  default: '"."'
  hide: part
- id: sample_format
  label: Record As
  dtype: enum
  default: cf32
  options: [cf32, cs16]
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }
  hide: ${ source == 'recording' }

outputs:
- label: channel
  domain: stream
  dtype: complex
  optional: true
- label: sound
  domain: stream
  dtype: float
  optional: true

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'The ports are still those of an Array Geometry, so name one or change Elements' and (geometry or 'smcg' not in globals() or smcg.blocks._forms.ports(globals()) == num_elements) }
- ${ 'Array Geometry must be the id of such a block' and (geometry is None or geometry.num_elements > 0) }
- ${ 'Elements must be 2 to 64' and (geometry or 2 <= num_elements <= 64) }
- ${ 'Channel Rate must be a multiple of 48000' and channel_rate > 0 and channel_rate % 48000 == 0 }
- ${ 'Broadcast FM needs a Channel Rate of 240000 or more' and (demodulate != 'wfm' or channel_rate >= 240000) }
- ${ 'The offset must be within half the Sample Rate' and (source == 'recording' or abs(offset) <= sample_rate / 2) }

templates:
  imports: import smcg.blocks
  make: |-
    smcg.blocks.receiver(
    % if source == 'recording':
        recording=smcg.blocks.recording_source(${path}, repeat=True),
    % elif str(geometry).strip() in ('', 'None'):
        num_elements=${num_elements},
    % endif
        geometry=${geometry or None},
        sample_rate=${sample_rate},
        frequency=(${frequency}) or None,
        offset=${offset},
        channel_rate=${channel_rate},
        listen='${listen}',
        angle=${angle},
        demodulate=None if ${demodulate} == 'none' else ${demodulate},
        calibration_file=${calibration_file},
        folder=${folder},
        sample_format='${sample_format}',
    )
    ${gui_hint() % ('self.%s.widget()' % id)}
  callbacks:
  - "try_configure(**{'offset': ${offset}})"
  - "try_configure(**{'angle': ${angle}})"

documentation: |-
  A whole receiver for an antenna array, with its own window. It tunes all channels to one station, combines them, and gives sound. Its window chooses the station, what to listen to and the kind of sound, and calibrates and records.

  Source: a radio's streams, one for each antenna; or a recording with any number of antennas, whose own rate, frequency and array are used where it gives them.
  Centre Frequency: where the radio is tuned; 0 is unknown. Station's Offset: how far the station is above that.
  Channel Rate: that of the channel output, a multiple of 48000. Broadcast FM needs 240000. With No sound, the channel keeps its whole width, for a decoder.
  Calibration File: is loaded if it is there, and replaced by each good calibration.
  Record Into, Record As: the folder and the sample type of what Record writes. cs16 is half the size, and holds samples up to 1.

  Connect sound to an Audio Sink at 48000.

file_format: 1
