"""Runs a command as SystemCallFilter= with SystemCallErrorNumber=EPERM would: allow_calls.py CALL,CALL COMMAND..."""

import ctypes
import errno
import os
import sys

ALLOW = ctypes.c_uint32(0x7FFF0000)
REFUSE = ctypes.c_uint32(0x00050000 | errno.EPERM)

seccomp = ctypes.CDLL("libseccomp.so.2")
seccomp.seccomp_init.restype = ctypes.c_void_p
rules = ctypes.c_void_p(seccomp.seccomp_init(REFUSE))
for name in sys.argv[1].split(","):
    if (number := seccomp.seccomp_syscall_resolve_name(name.encode())) >= 0:  # the others are other processors'
        seccomp.seccomp_rule_add(rules, ALLOW, number, 0)
assert seccomp.seccomp_load(rules) == 0
os.execv(sys.argv[2], sys.argv[2:])
