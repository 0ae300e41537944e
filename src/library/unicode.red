letter:       unicode "L"
xid-start:    unicode "XID_Start"
xid-continue: unicode "XID_Continue"

#test letter [accept "ß" accept "字" reject "1" reject "_"]
#test xid-start [accept "é" reject "_" reject "7"]
#test xid-continue [accept "_" accept "7" reject "-"]
