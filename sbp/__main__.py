from sbp.cli import main

main(prog_name="sbp")
