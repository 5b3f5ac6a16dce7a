"""An ordinary ament_python package."""

from setuptools import setup

setup(
    name="my_planner",
    version="0.1.0",
    packages=["my_planner"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/my_planner"]),
        ("share/my_planner", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["planner = my_planner.planner:main"]},
)
