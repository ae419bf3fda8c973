import gc

# MicroPython moves nothing, and collects only once its heap is full. By then the garbage of importing would have spread
# the code all over it, and left no hole for a buffer.
gc.threshold(8192)

from bedwatch_firmware.loop import Firmware  # noqa: E402

firmware = Firmware()
gc.threshold(-1)  # large functions' frames count towards it, so it would collect while streaming
firmware.run()
