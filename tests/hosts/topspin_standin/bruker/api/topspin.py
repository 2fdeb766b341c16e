"""A stand-in for TopSpin 4's Python API. The current data set is in a variable, and calls are printed."""

import os


class Dataset:
    def __init__(self, path):
        self.path = path

    def getIdentifier(self):
        return self.path


class Topspin:
    def getDataProvider(self):
        return self

    def getDisplay(self):
        return self

    def getCurrentDataset(self):
        return Dataset(os.environ["CURRENT_DATASET"])

    def getNMRData(self, path):
        return Dataset(path)

    def show(self, dataset, newWindow=False):
        print("SHOW " + dataset.path)

    def showError(self, text):
        print("ERROR " + text)
