# An EBARA 150x125 FS4JM pump with a 15 kW motor, reduced by the thesis's own method.
# The rig is that of a master's thesis in mechanical engineering by ปวีศ หนูเกตุ, Chulalongkorn University.
version: 1
name: Thesis bench
gravity: 9.81 m/s^2
units: {kgf/cm^2: 98100 Pa}  # the thesis takes it as 10 m of water
fluid: {density: 1000 kg/m^3, kinematic_viscosity: 0.8629e-6 m^2/s, vapour_pressure: 3.57 kPa}
reference: ebara-150x125.csv  # EBARA's curve for the stock impeller at 1450 rpm
weir:
  formula: thesis
  width: 460 mm
  crest_height: 390 mm
  channel_width: 750 mm
  depth: 210 mm
  surface: 3.75 m^2
  accuracy: 1.5 %  # assumed
suction:
  bore: 152.4 mm
  gauge_height: 76.2 mm
  losses:
    - {pipe: 342 mm, darcy: 0.041}
discharge:
  bore: 152.4 mm
  gauge_height: 645.7 mm
  losses:
    - {name: elbow, k: 0.32, bore: 120.65 mm}
    - {name: cone, k: 0.75, bore: 120.65 mm}
    - {pipe: 342 mm, darcy: 0.041}
motor: {voltage: 380 V, phases: 3, rated_current: 30 A}
shaft: {speed: 1455 rpm, spring: 1.60475 N*m/mm, accuracy: 2 %}  # the accuracy is assumed

# The thesis was read by eye. These instruments and their accuracies are assumed: an automated
# version of the same bench. For real instruments, copy this file and put in your ports, such as COM4.
instruments:
  actuator: {driver: belimo, address: VALVE-PORT}
  inlet: {driver: keller-30, address: PRESSURE-PORT, device_id: 1}
  outlet: {driver: keller-30, address: PRESSURE-PORT, device_id: 2}
  hook: {driver: digimatic, address: HOOK-PORT}
  coupling: {driver: digimatic, address: COUPLING-PORT}
  clamp: {driver: scpi-dmm, address: CLAMP-PORT}
  strobe: {driver: strobe-counter, address: STROBE-PORT}
channels:
  valve: {from: actuator.position}
  weir_head: {from: hook.position, accuracy: 0.3 mm}
  suction_pressure: {from: inlet.pressure, range: [-1 bar, 1 bar], accuracy: 0.1 % FS}
  discharge_pressure: {from: outlet.pressure, range: [-1 bar, 3 bar], accuracy: 0.1 % FS}
  deflection: {from: coupling.position, accuracy: 0.5 mm}
  speed: {from: strobe.speed, accuracy: 0.2 %}
  current: {from: clamp.voltage, calibration: {sensitivity: 10 mV/A}, accuracy: 2 %}

sweep: {valve: [100 %, 30 %, 0 %]}
rate: 2 Hz
limits:
  - {watch: current, above: 30 A, hold: 2 s, action: warn}
  - {watch: current, above: 36 A, hold: 2 s, action: trip}
  - {watch: current, below: 5 A, hold: 2 s, action: trip}  # the motor has stopped
safe: {valve: 100 %, shut_off_time: 180 s, lost_after: 30 s}
