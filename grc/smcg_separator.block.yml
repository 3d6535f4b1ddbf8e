id: smcg_separator
label: SM-CG Separator
category: '[SM-CG]'
flags: [python]

parameters:
- id: num_elements
  label: Elements
  dtype: int
  default: 4
  hide: ${ 'all' if geometry else 'none' }
- id: num_outputs
  label: Outputs
  dtype: int
  default: 2
- id: geometry
  label: Array Geometry
  dtype: raw
  default: None
  hide: ${ 'none' if geometry else 'part' }
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: 0
  hide: ${ 'none' if sample_rate else 'part' }
- id: freeze
  label: Freeze
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if freeze else 'part' }
- id: report_interval
  label: Report Interval (samples)
  dtype: int
  default: 100000
  hide: part

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }
- domain: message
  id: command
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ min(max(num_outputs, 1), 64) }
- domain: message
  id: status
  optional: true

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'The ports are still those of an Array Geometry, so name one or change Elements' and (geometry or 'smcg' not in globals() or smcg.blocks._forms.ports(globals()) == num_elements) }
- ${ 'Array Geometry must be the id of such a block' and (geometry is None or geometry.num_elements > 0) }
- ${ 'Elements must be 2 to 64' and (geometry or 2 <= num_elements <= 64) }
- ${ 'Outputs must be from 1 to the number of elements' and 1 <= num_outputs <= (geometry.num_elements if geometry else num_elements) }
- ${ 'Report Interval must be 100 to 1e9' and 100 <= report_interval <= 1e9 }

templates:
  imports: import smcg.blocks
  make: |-
    smcg.blocks.separator(
    % if str(geometry).strip() in ('', 'None'):
        num_elements=${num_elements},
    % else:
        geometry=${geometry},
    % endif
        outputs=${num_outputs},
        sample_rate=(${sample_rate}) or None,
        freeze=${freeze or False},
        report_interval=${report_interval},
    )
  callbacks:
  - "try_configure(**{'sample_rate': (${sample_rate}) or None})"
  - "try_configure(**{'freeze': ${freeze or False}})"

documentation: |-
  Puts each transmitter on an output of its own, with the others nulled, even if they share a frequency. Connect one coherent stream for each antenna. It needs no angle and no calibration, and has no delay.

  Outputs: 1 to the number of elements. A transmitter keeps its output while it moves, fades or pauses. A spare output is silent. With more transmitters than outputs the strongest are served, and the one that has been silent longest gives way.
  Array Geometry, Sample Rate: only for the angles and frequencies in status. 0 is unknown.
  Freeze: hold the weights.

  command takes freeze and reset. status says who is on which output, and feeds the QT GUI Beam Pattern.

file_format: 1
