number: [some digit]
main:   [opt "v" copy major number "." copy minor number opt ["." number]]
