from bedwatch_firmware.boot import load

firmware = load()
firmware.run()
