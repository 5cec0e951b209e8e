# A pumpdaq bench file for a hand valve and dials that a person reads. Every quantity needs its unit.
#   pumpdaq run FILE --out test.db                      asks for each setting and reading
#   pumpdaq run FILE --simulate model --out trial.db    rehearses that
version: 1
name: My hand-read bench

# ---- The rig. This part alone is enough for `pumpdaq reduce`. ----
fluid: {water: 20 degC}
# atmosphere: 101.3 kPa         # needed for NPSH
suction: {bore: 150 mm, gauge_height: 0 mm}        # remove it, and its gauge, for a pump in a sump
discharge: {bore: 125 mm, gauge_height: 400 mm}    # the bore at the tap; the gauge over the pump's centre line
shaft: {speed: 1450 rpm, accuracy: 3 %}            # the accuracy of the shaft power that the motor's figures give
motor:
  efficiency: [[4 kW, 88 %], [8 kW, 90.5 %], [15 kW, 91 %]]      # against shaft power, from the motor's data sheet

# ---- The dials. `prompt` is how the operator knows each one. ----
instruments:
  handle: {driver: manual, unit: '%', prompt: Discharge valve}
  meter: {driver: manual, unit: m^3/h, prompt: Flow meter}
  inlet: {driver: manual, unit: bar, prompt: Suction gauge; negative under vacuum}
  outlet: {driver: manual, unit: bar, prompt: Discharge gauge}
  wattmeter: {driver: manual, unit: kW, prompt: Wattmeter}
  tacho: {driver: manual, unit: rpm, prompt: Tachometer}

channels:                       # a reading outside its `range` is refused as a slip. Every accuracy is a 95 % figure
  valve: {from: handle.value, range: [0 %, 100 %]}
  flow: {from: meter.value, range: [-5 m^3/h, 400 m^3/h], accuracy: 2 %}
  suction_pressure: {from: inlet.value, range: [-1 bar, 1.5 bar], accuracy: 1 % FS}
  discharge_pressure: {from: outlet.value, range: [-1 bar, 4 bar], accuracy: 1 % FS}
  electric_power: {from: wattmeter.value, range: [0 kW, 25 kW], accuracy: 1 %}
  speed: {from: tacho.value, range: [0 rpm, 3600 rpm], accuracy: 2 rpm}
display: {flow: m^3/h}

# ---- The test. Nothing here can move the valve or stop the pump: that is the operator's part. ----
sweep:
  valve: [100 %, 55 %, 45 %, 38 %, 31 %, 24 %, 16 %, 0 %]     # a valve does most of its work when it is half shut
  # points: 8                   # in place of the list, with
  # spacing: flow               # which asks for even flows rather than positions
