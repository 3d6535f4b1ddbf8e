id: smcg_pattern_display
label: QT GUI Beam Pattern
category: '[SM-CG]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: ''
  hide: ${ 'none' if title else 'part' }
- id: range_db
  label: Range (dB)
  dtype: real
  default: 60
  hide: part
- id: slider
  label: Angle's Slider
  dtype: string
  default: angle
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: status

outputs:
- domain: message
  id: command
  optional: true

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'Range must be 20 to 150 dB' and 20 <= range_db <= 150 }

templates:
  imports: import smcg.blocks
  make: |-
    smcg.blocks.pattern_display(
        title=${title},
        range_db=${range_db},
        slider=lambda: getattr(self, '_%s_win' % (${slider or repr('')},), None),
    )
    ${gui_hint() % ('self.%s.widget()' % id)}

documentation: |-
  Shows the beam pattern over the spatial spectrum of what arrives, so that you see where the emitters are and where the nulls fall. It marks each source as passed or nulled. Connect it to the beamformer's status port, from which it learns the array. The plot is polar unless the antennas are in a line.

  Connect command to the beamformer's, and a click on the plot steers there. A click on a source's mark follows that source, which needs no calibration. Without a geometry, the sources are listed under the spectrum. It also shows a separator's status. Connect several beamformers, and it draws the pattern of each.

  Angle's Slider: the id of a QT GUI Range, which a click moves too.

  Range: how far down the scale goes, 20 to 150 dB.

  It redraws as often as the beamformer reports (its Report Interval), at most ten times a second.

file_format: 1
