import argparse

EXAMPLE = "bedwatch boards"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    from bedwatch.device import ports, survey, usb_radars
    from bedwatch.device.repl import printable
    from bedwatch.flashing import board_types, boot_drive

    attached, drives, radars = ports.attached(), boot_drive.boot_drives(), usb_radars.likely()
    print("Attached:" if attached or drives or radars else "Attached: none")
    for board in attached:
        serial_number = printable((board.serial_number or "unknown").encode())
        print(f"  {board.port} (serial number {serial_number}): {survey.what_runs(board.port)}", flush=True)
    for drive in drives:
        print(f"  {drive.path}: the boot drive of an {drive.chip}; {drive.advice or 'ready for `bedwatch flash`'}")
    for port, radar, product in radars:
        print(f"  {port}: perhaps {product}. If it is, run `bedwatch log --radar {radar} --port {port}`")
    print("Board types:")
    known = board_types.load_all()
    for name, kind in known.items():
        print(f"  {name:{max(map(len, known))}}  {kind.title}: {kind.tested}")
    return 0
