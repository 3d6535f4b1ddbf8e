id: smcg_radio_source
label: Array Radio
category: '[SM-CG]'
flags: [python, throttle]

parameters:
- id: address
  label: Address
  dtype: string
  default: kraken://127.0.0.1
- id: num_elements
  label: Elements
  dtype: int
  default: 5
- id: frequency
  label: Centre Frequency (Hz)
  dtype: real
  default: 0
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: gain
  label: Gain (dB)
  dtype: raw
  default: None
- id: antenna
  label: Antenna Port
  dtype: string
  default: ''
  category: Set-up
  hide: ${ 'none' if antenna else 'part' }
- id: bandwidth
  label: Bandwidth (Hz)
  dtype: real
  default: 0
  category: Set-up
  hide: ${ 'none' if bandwidth else 'part' }
- id: ppm
  label: Correction (ppm)
  dtype: real
  default: 0
  category: Set-up
  hide: ${ 'none' if ppm else 'part' }
- id: upconverter
  label: Upconverter (Hz)
  dtype: real
  default: 0
  category: Set-up
  hide: ${ 'none' if upconverter else 'part' }
- id: settings
  label: Driver Settings
  dtype: raw
  default: '{}'
  category: Set-up
  hide: ${ 'none' if settings else 'part' }

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ __import__('smcg').blocks._forms.ports(globals()) if 'smcg.blocks' in __import__('sys').modules else num_elements }

# GRC shows a failed one as it stands, so each starts with what it means.
asserts:
- ${ 'Address must begin with kraken, heimdall or soapy' and address.lower().startswith(('kraken:', 'heimdall:', 'soapy:')) }
- ${ 'Elements must be 2 to 64' and 2 <= num_elements <= 64 }
- ${ 'A SoapySDR radio needs a Centre Frequency' and (frequency > 0 or not address.lower().startswith('soapy')) }

templates:
  imports: import smcg.blocks
  make: |-
    smcg.blocks.radio_source(
        ${address},
        ${num_elements},
        frequency=(${frequency}) or None,
        sample_rate=(${sample_rate}) or None,
        gain=${gain or None},
        antenna=${antenna},
        bandwidth=(${bandwidth}) or None,
        ppm=${ppm},
        upconverter=${upconverter},
        settings=${settings or None},
    )
  callbacks:
  - set_frequency(${frequency})
  - set_gain(${gain or None})

documentation: |-
  A coherent radio, with one stream for each antenna. It lines up streams that slip apart, and connects again if the radio hangs up. It has never run on hardware.

  Address: kraken://HOST for a KrakenSDR with heimdall_v2; heimdall://HOST for the older firmware; soapy:driver=sdrplay,mode=DT for an RSPduo; soapy:driver=uhd, lime or bladerf for a B210, a LimeSDR or a bladeRF 2.
  Centre Frequency, Sample Rate: 0 leaves the radio's own. If the radio gives another rate, the console says so.
  Gain: one for all channels, or a list such as [30, 20]. None leaves the radio's own.
  Antenna Port: its name, such as LNAW, or one for each channel with commas between.
  Bandwidth: of the analogue filter; 0 leaves the radio's own.
  Correction: by how much its oscillator is fast. Upconverter: what one adds before the radio.
  Driver Settings: a dict, such as {"biasT_ctrl": True}.

  It sends rx_freq, rx_rate, noise_source and phase_state tags, which the other SM-CG blocks follow.

file_format: 1
