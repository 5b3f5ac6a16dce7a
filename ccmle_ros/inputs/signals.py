"""The signals that ask a process to stop."""

import signal

STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
# Under nohup, a closed terminal is no reason to stop.
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
    STOP_SIGNALS.append(signal.SIGHUP)

# A node ends when its parent is no longer the process that this variable names.
PARENT_VARIABLE = "CCMLE_PARENT_PID"
