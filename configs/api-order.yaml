# An order by API 610, for the factory bench. The pump is made up.
version: 1
pump: {maker: Example pumps, model: OH2 100-250, serial: DEMO-002}
customer: Example refinery
reference: Demonstration
sweep: {speed: 1450 rpm, points: 6}   # these keys replace the bench file's
npsh: {flow: 150 m^3/h}
limits:                               # added to the bench's
  - {watch: current, above: 26 A, hold: 2 s}
guarantee:
  flow: 150 m^3/h
  head: 20 m
  power: 11 kW
  npsh: 3 m
  shut_off_head: 26 m
  rising: true
  speed: 1450 rpm
  grade: api-610
checks:
  - {watch: current, at_most: 24 A, flow: [70 %, 120 %]}    # of the guaranteed flow
model: {flow: 150 m^3/h, head: 20.2 m, efficiency: 76 %, npsh3: 2.5 m}    # only for `--simulate model`
