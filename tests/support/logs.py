from ohmd.logs import Numbers, read_columns


def read_column(path, column, **options):
    return read_columns(path, [Numbers(column)], **options)[0]
