from bedwatch_firmware.loop import Firmware

Firmware().run()
