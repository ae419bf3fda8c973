"""What bedwatch.signal and bedwatch.rsp are built on."""
