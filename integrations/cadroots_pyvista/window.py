"""Shows a window that Ctrl-C can close. VTK's event loop runs no Python, so it sees no signal."""

import signal
import threading
from typing import Any

from vtkmodules.util.misc import calldata_type
from vtkmodules.vtkCommonCore import VTK_INT

POLL_MILLISECONDS = 200
"""How often the event loop lets Python handle signals."""


def show(plotter: Any) -> None:
    """Run the plotter's window until it is closed, or raise `KeyboardInterrupt` on Ctrl-C."""
    if plotter.notebook:  # a live view would end with the plotter, which `plot` closes
        plotter.show(jupyter_backend="static")
        return
    if (
        plotter.off_screen
        or threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        plotter.show()
        return
    interrupts: list[int] = []
    timers: list[int] = []
    interactor = plotter.iren.interactor

    def resume(*_: Any) -> None:
        timers.append(interactor.CreateRepeatingTimer(POLL_MILLISECONDS))

    def pause(*_: Any) -> None:
        """While a button is held, each tick of any timer would move the camera another step."""
        while timers:
            interactor.DestroyTimer(timers.pop())

    @calldata_type(VTK_INT)
    def poll(caller: Any, event: str, fired: int) -> None:
        interactor.GetCommand(tag).SetAbortFlag(fired in timers)  # no other observer expects it
        if interrupts:
            interactor.TerminateApp()

    plotter.iren.initialize()
    resume()
    style = interactor.GetInteractorStyle()
    style.AddObserver("StartInteractionEvent", pause)
    style.AddObserver("EndInteractionEvent", resume)
    tag = interactor.AddObserver("TimerEvent", poll, 1.0)
    # The handler must not raise: VTK ends the process if one of its callbacks is interrupted.
    signal.signal(signal.SIGINT, lambda number, frame: interrupts.append(number))
    try:
        plotter.show()
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interactor.RemoveObserver(tag)
        style.RemoveObservers("StartInteractionEvent")
        style.RemoveObservers("EndInteractionEvent")
    if interrupts:
        raise KeyboardInterrupt
