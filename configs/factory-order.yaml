# An order for the factory bench. Copy it for each pump that you test.
version: 1
pump: {maker: EBARA, model: 150x125 FS4, serial: DEMO-001, impeller: stock, stages: 1}
customer: Example waterworks
reference: Demonstration
operator:  # the names under the certificate's lines to sign
witness:
# logo: logo.png  # a PNG or JPEG beside this file
tests: [sweep, npsh]
guarantee:
  flow: 4.3 m^3/min
  head: 16 m
  efficiency: 82 %
  npsh: 3.5 m  # assumed: the maker's sheet gives none
  speed: 1450 rpm
  grade: 2B
