"""The steel example of Jain, Singh and Saxena: six grades to six works, within a nitrogen limit."""

from fttpi import Impurity, Problem, solve

problem = Problem(
    supply=[6, 11, 8, 5, 1, 3],
    demand=[7, 10, 9, 4, 1, 3],
    actual_time=[
        [5.58, 5.50, 5.58, 5.17, 5.83, 5.58],
        [5.75, 5.33, 5.58, 5.00, 5.67, 5.58],
        [5.25, 5.58, 5.58, 5.58, 5.33, 5.67],
        [5.67, 5.00, 5.17, 5.58, 5.67, 5.58],
        [5.58, 5.67, 5.58, 5.33, 5.50, 5.58],
        [5.58, 6.00, 5.17, 5.58, 5.42, 5.58],
    ],
    standard_time=[
        [4.42, 4.33, 4.42, 4.33, 4.83, 4.42],
        [4.42, 4.33, 4.42, 4.42, 4.42, 4.33],
        [4.33, 4.42, 4.33, 4.33, 4.42, 4.00],
        [4.42, 4.83, 4.33, 4.75, 4.42, 4.42],
        [4.50, 4.67, 4.42, 4.25, 4.33, 4.75],
        [4.42, 4.75, 4.58, 4.08, 4.33, 4.42],
    ],
    impurities=[Impurity("nitrogen", [0.4, 0.8, 0.6, 0.4, 0.6, 0.4], max_concentration=0.7)],
    sources=[f"Grade {number}" for number in range(1, 7)],
    destinations=["Bhilai", "Durgapur", "Rourkela", "Burnpur", "Salem", "Bhadravati"],
)

# The paper's first plan, X0.
start = [
    [2, 2.5, 0, 1, 0, 0.5],
    [0, 7.5, 3.5, 0, 0, 0],
    [0, 0, 5.5, 0, 0, 2.5],
    [5, 0, 0, 0, 0, 0],
    [0, 0, 0, 1, 0, 0],
    [0, 0, 0, 2, 1, 0],
]


def main():
    optimum = solve(problem)
    paper = solve(problem, method="paper", start=start)
    printed = paper.trace[-1]
    print(optimum, end="\n\n")
    print(f"{'':<34}{'Bottleneck ratio':>16}{'Flow at it':>12}")
    for title, ratio, flow in [
        ("As the paper prints it", printed.class_time, printed.class_flow),
        ("What the paper's plan really has", paper.bottleneck_ratio, paper.bottleneck_flow),
        ("True optimum", optimum.bottleneck_ratio, optimum.bottleneck_flow),
    ]:
        print(f"{title:<34}{ratio:>16.4f}{flow:>12g}")


if __name__ == "__main__":
    main()
