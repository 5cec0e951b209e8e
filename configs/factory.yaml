# A factory test bay: a drive, a magnetic flow meter, a power analyser, a torque meter and two valves.
# Every quantity needs its unit. Rehearse it with no hardware:
#   pumpdaq run factory --simulate model --start --order factory-order --out trial.db
version: 1
name: Factory test bay

# ---- The rig. ----
fluid: {water: 20 degC}         # the channel water_temperature takes its place
atmosphere: 101.3 kPa           # NPSH rests on it: put in today's figure, or add a channel named atmosphere
suction: {bore: 150 mm, gauge_height: 0 mm}        # the bore at the tap; the gauge over the pump's centre line
discharge: {bore: 125 mm, gauge_height: 400 mm}
shaft: {speed: 1450 rpm}
motor: {voltage: 400 V, phases: 3, rated_current: 30 A}
# reference: maker.csv          # a curve to draw beside the test

# ---- The instruments. `pumpdaq drivers` lists the drivers and this PC's ports. ----
# Replace each ...-PORT with a real one, such as COM4 or /dev/ttyUSB0. Each `certificate` and `due` date is a
# placeholder: put in those of your own calibrations, as the pump's certificate prints them.
instruments:
  vfd: {driver: abb-drive, address: DRIVE-PORT, full_speed: 1500}     # rpm at full reference
  discharge: {driver: belimo, address: VALVE-PORT, device_id: 1}      # two units on one RS-485 line
  suction: {driver: belimo, address: VALVE-PORT, device_id: 2}
  meter: {driver: mag6000, address: FLOW-PORT, certificate: EXAMPLE-1, due: 2099-12-31}
  inlet: {driver: keller-30, address: PRESSURE-PORT, device_id: 1, certificate: EXAMPLE-2, due: 2099-12-31}
  outlet: {driver: keller-30, address: PRESSURE-PORT, device_id: 2, certificate: EXAMPLE-3, due: 2099-12-31}
  shaft: {driver: magtrol, address: TORQUE-PORT, unit: N*m, certificate: EXAMPLE-4, due: 2099-12-31}
  analyser: {driver: wt300, address: POWER-PORT, certificate: EXAMPLE-5, due: 2099-12-31}

channels:                       # every accuracy is a 95 % figure
  drive: {from: vfd.speed}                         # an output: 0 rpm stops the motor
  valve: {from: discharge.position}                # an output: it sets the flow
  suction_valve: {from: suction.position}          # an output: it lowers the NPSH
  flow: {from: meter.flow, accuracy: 0.4 % + 0.02 L/s}
  suction_pressure: {from: inlet.pressure, range: [-1 bar, 1 bar], accuracy: 0.05 % FS}
  discharge_pressure: {from: outlet.pressure, range: [-1 bar, 3 bar], accuracy: 0.05 % FS}
  water_temperature: {from: inlet.temperature, accuracy: 0.5 K}
  torque: {from: shaft.torque, accuracy: 0.2 N*m}
  speed: {from: shaft.speed, accuracy: 1 rpm}
  electric_power: {from: analyser.power, accuracy: 0.3 %}
  current: {from: analyser.current, accuracy: 0.3 %}

# ---- The usual plan. An order's own `sweep` and `npsh` replace these keys. ----
sweep:
  speed: [1450 rpm, 1160 rpm]   # the whole sweep at each in turn
  points: 8
  spacing: flow                 # evenly in flow, from open to shut
npsh:
  flow: [48 L/s, 60 L/s, 72 L/s]
  by: suction_valve

limits:                         # software limits do not replace a hard-wired emergency stop
  - {watch: current, above: 30 A, hold: 2 s, action: warn}
  - {watch: current, above: 36 A, hold: 2 s, action: trip}
  - {watch: discharge_pressure, above: 2.8 bar, hold: 1 s, action: trip}
  - {watch: npsh_available, below: 0.8 m, hold: 3 s, action: trip}
  - {watch: water_temperature, above: 40 degC, hold: 10 s, action: trip}
safe:                           # where the bench is left after the tests, a trip, a fault or Ctrl-C
  drive: 0 rpm
  valve: 100 %
  suction_valve: 100 %
  shut_off_time: 90 s           # trips if the pump runs against a shut valve for longer
  lost_after: 15 s              # trips if a channel with a trip limit is silent for longer

# ---- Only for `--simulate model`. ----
model:
  running: false                # the motor stands until the run starts it
  # curve: maker.csv            # your pump in place of EBARA's; or its duty, as flow: 70 L/s and head: 16 m
  # npsh3: 3 m                  # at the best point
