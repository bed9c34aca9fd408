protocol: text
name: EW balance
maker: Kern
defaults: {baud: 1200, stop_bits: 2}
silence: 10s
points:
  weight:
    <<: &shown
      find: '^(?P<value>[ +-][0-9. ]{7,8})(?P<unit>[ A-Za-z][A-Za-z%])[ LGH](?P<status>[SUE ])$'
      quality: {S: good, U: uncertain, " ": uncertain, E: fault}
    unit: g
    wire_unit: G
    note: Uncertain while it moves, fault on overload and underload, and absent while the balance shows another unit
  carats: {<<: *shown, unit: ct, wire_unit: CT}
  pieces: {<<: *shown, wire_unit: PC, decimals: 0}
  percent: {<<: *shown, unit: "%"}

examples:
  - {frame: "+0312.45 G S", values: {weight: 312.45, carats: absent}}
  - {frame: "-00001.17 G U", values: {weight: uncertain -1.17}}
  - {frame: "+0000.00 G E", values: {weight: fault}}
  - {frame: "+01562.2CT S", values: {weight: absent, carats: 1562.2}}
  - {frame: "+000048 PC S", values: {weight: absent, pieces: 48}}
  - {frame: "+0097.50 % S", values: {weight: absent, percent: 97.5}}
