"""The cohort model's effective draws a second, beside a JAGS program of the same model."""

from sampling import compare, parser

if __name__ == "__main__":
    options = parser(__doc__).parse_args()
    compare(["trl-2006", "--seed", options.seed], options.peer, least_ratio=3)
