"""Sweep a parameter on a Dask cluster: how does a pendulum's period change with its swing?

The procedure travels to the workers with the definitions that it uses.
"""

from dask.distributed import Client, LocalCluster

import dvlpy

PROGRAM = """
(define (arithmetic-geometric-mean a b)
  (do ((a a (/ (+ a b) 2)) (b b (sqrt (* a b))) (step 0 (+ step 1)))
      ((= step 8) a)))

;; In units where the length equals gravity.
(define (period swing)
  (/ (* 2 pi) (arithmetic-geometric-mean 1 (cos (/ swing 2)))))

(derivative period)
"""

if __name__ == "__main__":
    rate = dvlpy.Interpreter().eval(PROGRAM)
    swings = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0]
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # With no dashboard there are still health pages. Give them any free port.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        for swing, slope in zip(swings, client.gather(client.map(rate, swings)), strict=True):
            print(swing, slope)
