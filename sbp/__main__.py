from sbp.cli import run

run()
