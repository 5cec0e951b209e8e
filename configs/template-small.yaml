# A pumpdaq bench file for a small pump: an Arduino, a pulse meter, a cheap power meter and a hand valve.
# Every quantity needs its unit.
#   pumpdaq run FILE --simulate model --out trial.db    rehearses the test with no hardware
#   pumpdaq calibrate FILE discharge_pressure           measures a sensor's calibration
version: 1
name: My small bench

# ---- The rig. Every figure is an example: put in your own. ----
fluid: {water: 20 degC}
suction: {bore: 27.2 mm, gauge_height: 0 mm}       # the bore at the tap; the sensor over the pump's centre line
discharge: {bore: 21.2 mm, gauge_height: 150 mm}
pulse_meter:
  k_factor: 4.8 Hz/(L/min)      # for a label that reads F = 4.8 Q; or 288 pulses/L
  accuracy: 3 %                 # every accuracy is a 95 % figure
shaft: {speed: 2850 rpm, accuracy: 8 %}            # the accuracy of the shaft power that the motor's figures give
motor:
  voltage: 230 V
  phases: 1
  rated_power: 0.37 kW          # with the bores, this also sizes the pump of `--simulate model`
  efficiency: [[25 %, 58 %], [50 %, 66 %], [100 %, 68 %]]        # against load, from the motor's data sheet

# ---- The instruments. Replace each ...-PORT with a real one, such as COM4; `pumpdaq drivers` lists them. ----
instruments:
  # Your sketch prints a line such as 498,371,212.5 about five times a second: analogRead() of each pressure
  # sensor, and the flow meter's pulses a second. If it prints something else, change the pattern.
  arduino:
    driver: text
    address: ARDUINO-PORT
    baud: 9600
    open_delay: 2               # seconds; an Uno restarts when its port is opened
    pattern: '(?P<inlet>\d+),(?P<outlet>\d+),(?P<pulses>[\d.]+)'
    signals:
      inlet: {unit: counts}
      outlet: {unit: counts}
      pulses: {unit: Hz}
  # A Peacefair PZEM-004T V3 or PZEM-016. The registers are those that public programs read from it.
  # Compare a first reading with a known load. It is wired to the mains, so leave that to an electrician.
  mains:
    driver: modbus
    address: METER-PORT
    baud: 9600
    table: input
    type: uint32
    word_order: little
    signals:
      current: {register: 1, scale: 0.001, unit: A}
      power: {register: 3, scale: 0.1, unit: W}
  handle: {driver: manual, unit: '%', prompt: Discharge valve}

channels:
  valve: {from: handle.value, range: [0 %, 100 %]}
  pulse_rate: {from: arduino.pulses, accuracy: 0.5 Hz}
  # These pairs are for sensors that give 0.5 to 4.5 V, where 5 V is 1023 counts.
  # Replace each `calibration` and `accuracy` with the lines that `pumpdaq calibrate` prints.
  suction_pressure:
    from: arduino.inlet
    range: [-1 bar, 1 bar]
    calibration: {linear: [[102 counts, -1 bar], [921 counts, 1 bar]]}
    accuracy: 0.03 bar
  discharge_pressure:
    from: arduino.outlet
    range: [-0.2 bar, 5 bar]
    calibration: {linear: [[102 counts, 0 bar], [921 counts, 5 bar]]}
    accuracy: 0.075 bar
  electric_power: {from: mains.power, accuracy: 1 %}
  current: {from: mains.current, accuracy: 1 %}
display: {flow: L/min, water_power: W, shaft_power: W, electric_power: W}

# ---- The test. Nothing here can move the valve or stop the pump: that is the operator's part. ----
sweep:
  valve: [0 %, 16 %, 24 %, 31 %, 38 %, 45 %, 55 %, 100 %]     # from shut to open, so that the test ends safely
limits:
  - {watch: current, above: 3 A, hold: 2 s, action: warn}     # the current on the motor's plate
  - {watch: current, above: 3.6 A, hold: 2 s, action: trip}   # ends the test; you must stop the pump
