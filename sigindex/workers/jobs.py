"""Has Windows end the workers of a process that was killed, even those that hang in C code.

They join a job object, whose only handle Windows closes when this process ends. For Linux, see `child`.
"""

import sys

if sys.platform == "win32":
    import ctypes
    import functools
    import struct
    from ctypes.wintypes import HANDLE

    # From winnt.h: the class, the size and the flags of JOBOBJECT_EXTENDED_LIMIT_INFORMATION on 64 bits.
    _EXTENDED_LIMITS, _LIMITS = 9, struct.Struct("<16xI124x")
    _KILL_ON_JOB_CLOSE = 0x2000
    _SET_QUOTA_AND_TERMINATE = 0x0101

    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = HANDLE

    @functools.cache
    def _job() -> HANDLE:
        job = HANDLE(_kernel.CreateJobObjectW(None, None))
        _kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, _LIMITS.pack(_KILL_ON_JOB_CLOSE), _LIMITS.size)
        return job

    def end_with_this_process(pid: int) -> None:
        """Where Windows refuses, a worker still ends when it finds its pipe closed."""
        if process := HANDLE(_kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid)):
            _kernel.AssignProcessToJobObject(_job(), process)
            _kernel.CloseHandle(process)

else:

    def end_with_this_process(pid: int) -> None:
        pass
