# A pumpdaq bench file. Every quantity needs its unit. Rehearse it with no hardware:
#   pumpdaq check FILE --simulate model
#   pumpdaq run FILE --simulate model --out trial.db
version: 1
name: My pump bench

# ---- The rig. This part alone is enough for `pumpdaq reduce`. ----
fluid: {water: 20 degC}         # or {density: 998 kg/m^3, kinematic_viscosity: 1e-6 m^2/s}
# gravity: 9.81 m/s^2           # default 9.80665
# atmosphere: 101.3 kPa         # needed for absolute pressure sensors and for NPSH

weir:                           # with a flow meter, remove this and add a channel named flow
  formula: jis-rectangular      # or jis-full-width, jis-v-notch, kindsvater-carter, rehbock, thesis
  width: 460 mm                 # of the notch
  crest_height: 390 mm          # above the channel's floor
  channel_width: 750 mm
  depth: 250 mm                 # of the notch: a higher level is flagged
  surface: 3.75 m^2             # of the water behind the weir, to tell where a moving level will end
  accuracy: 1.5 %               # of the formula. Every accuracy is a 95 % figure

suction:
  bore: 152.4 mm                # at the pressure tap
  gauge_height: 76 mm           # above the pump's centre line
  losses:                       # between the tap and the pump
    - {pipe: 305 mm, roughness: 0.05 mm}      # or darcy: 0.02, or hazen_williams: 150
discharge:
  bore: 152.4 mm
  gauge_height: 646 mm
  losses:
    - {k: 0.32, bore: 120.65 mm}              # or fitting: pvc-elbow-90
    - {pipe: 305 mm, roughness: 0.05 mm}

shaft: {speed: 1455 rpm}        # used when there is no speed channel, and to flag an impossible speed
motor: {voltage: 380 V, phases: 3, rated_current: 30 A}   # add power_factor and efficiency to do without torque

# ---- The instruments. `pumpdaq drivers` lists the drivers and this PC's ports. ----
# Replace each ...-PORT with a real one, such as COM4 or /dev/ttyUSB0.
instruments:
  actuator: {driver: belimo, address: VALVE-PORT}
  inlet: {driver: keller-30, address: PRESSURE-PORT, device_id: 1}     # two units on one RS-485 line
  outlet: {driver: keller-30, address: PRESSURE-PORT, device_id: 2}
  hook: {driver: digimatic, address: HOOK-PORT}
  loops: {driver: waveshare-ai, address: LOOPS-PORT}                   # for any 4-20 mA transducer
  meter: {driver: sdm630, address: METER-PORT}
  tacho: {driver: lutron, address: TACHO-PORT}
  # dial: {driver: manual, unit: inHg}                                 # the operator types it in

channels:                       # these names feed the results; any other name is only logged
  valve: {from: actuator.position}                            # remove it, and safe.valve, for a hand valve
  weir_head: {from: hook.position, datum: 0 mm, accuracy: 0.3 mm}   # datum: the gauge's reading at the crest
  suction_pressure: {from: inlet.pressure, range: [-1 bar, 1 bar], accuracy: 0.1 % FS}
  discharge_pressure: {from: outlet.pressure, range: [-1 bar, 3 bar], accuracy: 0.1 % FS}
  torque:
    from: loops.ch1
    calibration: {linear: [[4 mA, 0 N*m], [20 mA, 250 N*m]]}
    accuracy: 0.3 % + 0.1 N*m
  speed: {from: tacho.speed, accuracy: 1 rpm}
  current: {from: meter.current, accuracy: 0.5 %}
  casing: {from: outlet.temperature}

# ---- The test. ----
sweep:
  points: 11                    # from open to shut; or valve: [100 %, 60 %, 0 %]; or flow: [60 L/s, 30 L/s]
  spacing: flow                 # evenly in flow; remove it for even steps of the valve
  # speed: [1450 rpm, 1160 rpm] # the whole sweep at each; a drive sets it, or the operator is asked
  # direction: both             # down, up or both
  # repeats: 2
# steady: {window: 5 s, drift: 0.2 %, fluctuation: 3 %, precision: 0.5 %, timeout: 150 s}
# display: {flow: m^3/h, discharge_pressure: bar}

limits:                         # software limits do not replace a hard-wired emergency stop
  - {watch: current, above: 30 A, hold: 2 s, action: warn}
  - {watch: current, above: 36 A, hold: 2 s, action: trip}
safe:                           # where the bench is left after the sweep, a trip, a fault or Ctrl-C
  valve: 100 %
  shut_off_time: 180 s          # trips if the pump runs against a shut valve for longer
  lost_after: 30 s              # trips if a channel with a trip limit is silent for longer
  # relay: {to: stopper.value, value: 0}      # a `modbus` instrument that stops the motor
