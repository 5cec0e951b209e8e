# The thesis bench as it was built: a hand valve, and instruments that a person reads and types in.
# The rig is that of a master's thesis in mechanical engineering by ปวีศ หนูเกตุ, Chulalongkorn University.
version: 1
name: Thesis bench, read by hand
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

instruments:
  handle: {driver: manual, unit: '%', prompt: Butterfly valve}
  hook: {driver: manual, unit: mm, prompt: Hook gauge}
  vacuum: {driver: manual, unit: inHg, prompt: Vacuum gauge}
  gauge: {driver: manual, unit: kgf/cm^2, prompt: Pressure gauge}
  coupling: {driver: manual, unit: mm, prompt: Coupling scale}
  strobe: {driver: manual, unit: rpm, prompt: Ministrob 2000N}
  clamp: {driver: manual, unit: A, prompt: Kyoritsu 2608A}
channels:  # the accuracies are assumed: about half a division where the divisions are known
  valve: {from: handle.value, range: [0 %, 100 %]}
  weir_head: {from: hook.value, range: [-390 mm, 510 mm], accuracy: 0.5 mm}
  suction_vacuum: {from: vacuum.value, unit: inHg, range: [0 inHg, 30 inHg], accuracy: 1 inHg}
  discharge_pressure: {from: gauge.value, unit: kgf/cm^2, range: [0 kgf/cm^2, 2 kgf/cm^2], accuracy: 0.05 kgf/cm^2}
  deflection: {from: coupling.value, accuracy: 2 mm}
  speed: {from: strobe.value, range: [0 rpm, 4000 rpm], accuracy: 25 rpm}
  current: {from: clamp.value, range: [0 A, 60 A], accuracy: 1 A}

sweep: {points: 11}
