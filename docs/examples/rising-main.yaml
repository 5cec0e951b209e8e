# A uPVC main from a sump to a tank whose surface is 12 m higher.
version: 1
name: Rising main
fluid: {water: 25 degC}
static_head: 12 m
bore: 200 mm
losses:
  - {name: entry, k: 0.5, bore: 150 mm}
  - {pipe: 4 m, bore: 150 mm, roughness: 0.0015 mm}
  - {enlargement: 200 mm, bore: 150 mm}
  - {pipe: 180 m, hazen_williams: 150}
  - {fitting: pvc-elbow-90, count: 3}
  - {name: exit, k: 1}
