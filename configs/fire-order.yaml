# An order by NFPA 20, for the factory bench. The pump is made up.
version: 1
pump: {maker: Example pumps, model: FP 500, serial: DEMO-003}
customer: Example warehouse
reference: Demonstration
sweep: {speed: 1180 rpm, points: 3}   # the rated flow and 150 % of it are added to these
guarantee:
  flow: 500 gpm
  head: 20 psi
  speed: 1180 rpm
  grade: nfpa-20
model: {flow: 680 gpm, head: 42 ft, efficiency: 75 %, speed: 1180 rpm}    # only for `--simulate model`
