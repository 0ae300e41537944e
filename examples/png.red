Red [Title: "The chunks of a PNG file" as: binary]

header: [object [width: u32be height: u32be depth: u8 color: u8 3 skip]]

chunk: [object [
    size: u32be
    [ahead "IHDR" type: as string! 4 skip image: header | type: as string! 4 skip :size skip]
    crc: u32be
]]

main: [#{89504E470D0A1A0A} some chunk]
