# A test bay behind a PLC, over OPC UA. It needs the extra:  pip install ".[opcua]"
# Every quantity needs its unit. Rehearse it with no hardware:
#   pumpdaq run bench.yaml --simulate model --start --order factory-order --out trial.db
version: 1
name: Test bay with a PLC

# ---- The rig. ----
fluid: {water: 20 degC}         # the channel water_temperature takes its place
atmosphere: 101.3 kPa           # NPSH rests on it: put in today's figure, or add a channel named atmosphere
suction: {bore: 150 mm, gauge_height: 0 mm}        # the bore at the tap; the gauge over the pump's centre line
discharge: {bore: 125 mm, gauge_height: 400 mm}
shaft: {speed: 1450 rpm}
motor: {voltage: 400 V, phases: 3, rated_current: 30 A}

# ---- The PLC. `pumpdaq browse opc.tcp://PLC-HOST:4840` prints its variables, ready to paste. ----
instruments:
  plc:
    driver: opcua
    address: opc.tcp://PLC-HOST.invalid:4840       # put in your PLC's name or number
    # server_certificate: plc.der                  # beside this file; it turns signing and encryption on
    # user: tester                                 # the password goes in the variable PUMPDAQ_OPCUA_PASSWORD
    heartbeat: ns=2;s=Heartbeat                    # a counter that the PLC's program keeps changing
    signals:
      flow: {node: ns=2;s=Flow, unit: m^3/h}
      inlet: {node: ns=2;s=InletPressure, unit: bar}
      outlet: {node: ns=2;s=OutletPressure, unit: bar}
      temperature: {node: ns=2;s=WaterTemperature, unit: degC}
      torque: {node: ns=2;s=Torque, unit: N*m}
      speed: {node: ns=2;s=ShaftSpeed, unit: rpm}
      current: {node: ns=2;s=MotorCurrent, unit: A}
      # For an output, `node` says where it is, and `write_node` where it is to go.
      # Leave `run_node` out if the PLC has no run bit, and stops the motor at 0 rpm.
      drive: {node: ns=2;s=DriveSpeed, write_node: ns=2;s=DriveSetpoint, run_node: ns=2;s=Run, unit: rpm}
      valve: {node: ns=2;s=ValvePosition, write_node: ns=2;s=ValveSetpoint, unit: "%"}
      suction: {node: ns=2;s=SuctionPosition, write_node: ns=2;s=SuctionSetpoint, unit: "%"}

channels:                       # every accuracy is a 95 % figure
  drive: {from: plc.drive}                         # an output: 0 rpm stops the motor
  valve: {from: plc.valve}                         # an output: it sets the flow
  suction_valve: {from: plc.suction}               # an output: it lowers the NPSH
  flow: {from: plc.flow, accuracy: 0.4 % + 0.02 L/s}
  suction_pressure: {from: plc.inlet, range: [-1 bar, 1 bar], accuracy: 0.05 % FS}
  discharge_pressure: {from: plc.outlet, range: [-1 bar, 3 bar], accuracy: 0.05 % FS}
  water_temperature: {from: plc.temperature, accuracy: 0.5 K}
  torque: {from: plc.torque, accuracy: 0.2 N*m}
  speed: {from: plc.speed, accuracy: 1 rpm}
  current: {from: plc.current, accuracy: 0.3 %}

outputs:
  drive: {range: [0 rpm, 1500 rpm]}                # up to the pump's own highest speed

# ---- The usual plan. An order's own `sweep` and `npsh` replace these keys. ----
sweep: {speed: [1450 rpm], points: 8, spacing: flow}
npsh: {flow: [72 L/s], by: suction_valve}

limits:                         # software limits do not replace a hard-wired emergency stop
  - {watch: current, above: 36 A, hold: 2 s, action: trip}
  - {watch: discharge_pressure, above: 2.8 bar, hold: 1 s, action: trip}
  - {watch: npsh_available, below: 0.8 m, hold: 3 s, action: trip}
safe:                           # where the bench is left after the tests, a trip, a fault or Ctrl-C
  drive: 0 rpm
  valve: 100 %
  suction_valve: 100 %
  shut_off_time: 90 s           # trips if the pump runs against a shut valve for longer

# ---- Only for `--simulate model`. ----
model:
  running: false                # the motor stands until the run starts it
