from bedwatch.reference.tables import generate

for path, source in generate().items():
    path.write_text(source, encoding="ascii", newline="\n")
    print(path)
