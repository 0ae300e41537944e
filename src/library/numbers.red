; The compiler builds the rules for numbers itself, as these would read:
;
;   integer:     [as integer! [opt ["+" | "-"] some digit]]
;   float:       [as float! [opt ["+" | "-"] some digit opt ["." some digit] opt ["e" opt ["+" | "-"] some digit]]]
;   hex-integer: some hex-digit, read in base 16
;   u16be:       2 skip, read as an unsigned number with its most significant byte first; the others likewise
;   varint:      bytes up to the first below 128, each giving seven bits, the least significant first

#test integer [yield "-12" "-12" yield "18446744073709551615" "18446744073709551615" reject "1.5" reject "+"]
#test hex-integer [yield "fF" "255" reject "0xFF"]
#test float [yield "1.5e3" "1500.0" yield "-2" "-2.0" reject "1e999" reject ".5"]
#test u8 [yield #{FF} "255"]
#test i24le [yield #{FEFFFF} "-2"]
#test f32be [yield #{3FC00000} "1.5"]
#test varint [yield #{AC02} "300" reject #{80}]
